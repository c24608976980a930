from nbformat.v4 import new_code_cell, new_markdown_cell

from mortlib.book.staging import as_page


def test_the_answer_follows_the_opening_text_and_chosen_values_replace_none(notebook_of):
    notebook = notebook_of(
        new_markdown_cell("# Title\n\nThe question?\n\n## Parameters\n\nThese."),
        new_code_cell("age = None  # of the buyer", metadata={"tags": ["parameters"]}),
        new_code_cell("say(1)", metadata={"tags": ["remove-input", "answer"]}),
        new_markdown_cell("## Limits"),
    )
    assert [cell.source for cell in as_page(notebook, {"age": 65}).cells] == [
        "# Title\n\nThe question?",
        "say(1)",
        "## Parameters\n\nThese.",
        "age = 65  # of the buyer",
        "## Limits",
    ]
