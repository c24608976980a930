"""What people call columns, sexes and quantities."""

import re
import unicodedata
from collections.abc import Iterable, Mapping


def fold(text: str) -> str:
    """Text without case or accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _table(**words: str) -> dict[str, str]:
    return {fold(word): meaning for meaning, listed in words.items() for word in listed.split()}


COLUMN_ROLES = _table(
    year="year years yr calendaryear period time timeperiod t",
    age="age ages x agegroup agegrp ageclass ageband",
    sex="sex gender",
    country="country countrycode countryname cntry geo popname region",
    deaths="deaths death dx dxt d deathcount deathcounts numberofdeaths",
    exposure="exposure exposures exposuretorisk exposedtorisk centralexposure expo nx ex ext e "
    "etr personyears pyrs py",
    population="population pop meanpop meanpopulation midyearpopulation averagepopulation",
    rate="rate rates mx mxt nmx m deathrate deathrates mortalityrate mortalityrates "
    "centraldeathrate centralrate haz hazard",
    q="q qx qxt nqx probability deathprobability probabilityofdeath probabilityofdying",
    value="value values obsvalue count number",
    cohort="cohort birthyear yearofbirth birthcohort yob geburtsjahr geburtsjahrgang "
    "annéedenaissance añodenacimiento annodinascita geboortejaar födelseår",
    timeframe="timeframe",
    open="openinterval openage openended",
    triangle="triangle lexis lexistriangle",
    week="week weeks isoweek woche semaine semana settimana",
    month="month monat mois mes mese maand",
    quarter="quarter quartal trimestre",
    improvement="improvement improvements improvementrate improvementfactor mortalityimprovement",
)
AGE_WORDS = _table(age="age ages alter edad età idade leeftijd ålder alder wiek ikä aldur věk")
#: Names that count only where no column has one of those above.
OTHER_COLUMN_ROLES = AGE_WORDS | _table(
    year="periods year1 startyear firstyear yearfrom fromyear timelabel refdate "
    "jahr zeit année années annéecivile période año anno ano periodo jaar "
    "perioden år tid rok vuosi ár",
    age="agelabel altersjahre altersgruppe gruppedetà grupodeedad grupoetário",
    sex="geschlecht sexe sexo sesso geslacht kön køn kjønn płeć sukupuoli kyn pohlaví",
    deaths="sterbefälle todesfälle gestorbene tote décès defunciones muertes decessi morti óbitos "
    "overledenen sterfte döda døde zgony kuolleet",
    exposure="exposition exposición esposizione exposição personenjahre",
    population="bevölkerung einwohner población popolazione população bevolking folkmängd "
    "medelfolkmängd folketal befolkning ludność väestö",
    rate="mortality sterberate sterbeziffer tauxdemortalité tasademortalidad tassodimortalità "
    "taxademortalidade",
    q="sterbewahrscheinlichkeit quotientdemortalité probabilidaddemuerte probabilitàdimorte "
    "probabilidadedemorte sterftekans dödsrisk",
    measure="indicator indicde measure variable statistic quantity dataflow element "
    "structureid structurename",
)
SEX_WORDS = _table(
    female="f w female females woman women weiblich frauen femme femmes féminin mujer mujeres "
    "femenino femmine femmina mulheres feminino vrouw vrouwen kvinnor kvinner kvinder kobiety "
    "naiset konur ženy",
    male="m male males man men männlich männer homme hommes masculin hombre hombres varones "
    "masculino maschi maschio homens mannen menn mænd mężczyźni miehet karlar muži",
    total="t b total both bothsexes all persons unisex insgesamt zusammen gesamt ensemble "
    "ambossexos ambos totale totaal totalt ialt ogółem yhteensä",
)
#: Initials that stand for a sex only beside the other's: hommes, vrouwen, kvinnor.
_INITIALS = {"h": "male", "v": "female", "k": "female"}
#: Words for a sex that are also names and abbreviations.
_EVERYDAY = {"man", "woman"}
#: Labels of rows and columns that sum the others, or that belong to no age.
SUMMARIES = _table(
    summary="total totals all allages allyears sum grandtotal unknown unk notstated insgesamt "
    "zusammen gesamt unbekannt ensemble tousâges todaslasedades totale totaal totalt ialt ogółem"
)

#: Populations on a fixed day, and lives at the start of the year: none is person-years.
HEAD_COUNTS = {
    "january": "the population on 1 January",
    "december": "the population on 31 December",
    "initial": "initial exposures",
}
_QUANTITY_PATTERNS = {
    "q": r"(?:death )?probabili\w*(?: (?:of|de|di) (?:death|dying|muerte|morte|deces))?|\bn?qx?t?\b"
    r"|sterbewahrscheinlichkeit\w*|quotients? de mortalite|sterftekans\w*|probdeath"
    r"|death ?prob(?!lem)\w*",
    "rate": r"(?:deaths? ?|mortality ?|\b)rates?\b|deaths per|\bn?mxt?\b|sterbe(?:rate|ziffer)n?"
    r"|(?:taux|tasas?|tass[oi]|taxas?) d[ei] mortali\w+",
    "exposure": r"exposures?|exposed|\bexpo\b|person ?years|\b(?:nx|ext?)\b",
    "deaths": r"deaths?|\bdxt?\b|(?:sterbe|todes)falle|\b(?:gestorbene|deces|defunciones|decessi"
    r"|obitos|overledenen|doda|døde|zgony|magec)\b",
}
_POPULATION = (
    r"population|\bpops?\b|bevolk(?:erung|ing)|poblacion|popolazione|populacao|folkmangd|folketal"
    r"|befolkning|\bpjan\b"
)
_SURVIVORS = r"\b(?:lx|survivors|left alive|levenden?|uberlebende|survivants|supervivientes)\b"
_NO_QUANTITY = r"expectanc.*\bex\b|probabili\w* of surviv\w*|survival probabili\w*"
BOTH_SEXES = re.compile(r"both[ _]sexes|ambos[ _]sexos", re.I)
_START_OF_THE_YEAR = r"(?:start|beginning) of (?:the )?year"
_QUALIFIERS = {
    "initial": r"\binitial(?:ly)?\b",
    "january": r"\b0?1 ?(?:st|er|de|°)? ?(?:jan|enero|gennaio)\w*|\bjan(?:uary)?(?: 0?1\b|$)"
    rf"|{_START_OF_THE_YEAR}|jahresanfang|\bpjan\b",
    "december": r"\b31 ?(?:st|de)? ?(?:de[cz]|dic)\w*|\bdec(?:ember)? 31\b|\b31 12\b"
    r"|end of (?:the )?year|year end\b|jahresende",
}
AVERAGED = re.compile(r"\b(?:mean|average|mid ?year|central)\b")
_IMPROVEMENT = re.compile(r"improvement (?:rate|scale|factor)s?|mortality improvements?( rates?)?")
_PER = re.compile(
    r"(?:per|pour|por|je|pro) (?:1[ ,.]{0,2}00[ ,.0]*(?<=0)|10[ ,.]{0,2}000|(?:hundred )?thousand"
    r"|mille|mil)\b|‰|(?<!\d)(?<!\d )(?:%(?![0-9a-f]{2})|percent)",  # but not "at 3% interest"
    re.I,
)
_MULTIPLES = {
    1000: r"(?:^|[(\[,] ?|\b(?:in|en) )(?:thousands?|milliers|miles|migliaia|tausend)\b"
    r"|(?:[(\[]|\bin |\bx ?)(?:1[ ,.]?|')?000s?(?=[)\]]|$)",
    1_000_000: r"(?:^|[(\[,] ?|\b(?:in|en) )millions?\b",
}
_BRACKETS = re.compile(r"[(\[](?!x[,)\]])((?:[^()\[\]]|\(x[^)]*\))*)[)\]]")


def key(label: object) -> str:
    """A label without case, accents, punctuation or a remark in brackets: ``q(x)`` is ``qx``."""
    return re.sub(r"[\W_]+", "", _BRACKETS.sub("", fold(str(label)[:200])))


def remark(label: str) -> str:
    """What :func:`key` leaves out: the words in brackets."""
    return " ".join(_BRACKETS.findall(label[:200])).strip()


def plain(label: object, longest: int = 80) -> str:
    """A user's label as one short line without control characters."""
    printable = "".join(c if c.isprintable() else " " for c in str(label)[: 4 * longest])
    text = " ".join(printable.split())
    return text if len(text) <= longest else text[: longest - 1] + "…"


def words(text: str) -> str:
    """Lower-case words, split also where the case or letters and digits change."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{3})(?=[a-z])|(?<=[a-zA-Z])(?=\d)", " ", text)
    return " ".join(re.split(r"[\W_]+", fold(spaced))).strip()


def quantity_in(texts: Iterable[str]) -> str | None:
    """The quantity of the first text that names exactly one."""
    for text in texts:
        named = _quantities(fold(text).replace("_", " ")) or _quantities(words(text))
        if len(named) == 1:
            return qualified(named[0], text)
    return None


def _quantities(text: str) -> list[str]:
    central = re.search(r"\bn?mxt?\b|central", text)
    text, improvements = _IMPROVEMENT.subn(" ", re.sub(_NO_QUANTITY, " ", text))
    named = []
    for quantity, pattern in _QUANTITY_PATTERNS.items():
        text, count = re.subn(pattern, " ", text)
        named += [quantity] * bool(count)
    if named == ["q", "rate"] and not central:  # actuaries call q a rate too
        return ["q"]
    return named or ["improvement"] * bool(improvements) or _people(text)


def _people(text: str) -> list[str]:
    if re.search(_SURVIVORS, text):
        return ["lx"]
    return ["population"] * bool(re.search(_POPULATION, text))


def qualified(quantity: str, text: str) -> str:
    """``quantity``, or the head count that it is if ``text`` says when the lives were counted."""
    spoken = words(text)
    if quantity not in ("exposure", "population") or AVERAGED.search(spoken):
        return quantity
    if quantity == "exposure" and re.search(_START_OF_THE_YEAR, spoken):
        return "initial"
    kinds = [kind for kind, mark in _QUALIFIERS.items() if re.search(mark, spoken)]
    # Exposures "from 1 January 2000" or "to 31 December 2010" are person-years all the same.
    dated = {"january", "december"} <= set(kinds) or (
        quantity == "exposure" and re.search(r"\d{4}", spoken)
    )
    return next((kind for kind in kinds if kind == "initial" or not dated), quantity)


def without_quantity(text: str) -> str:
    """What is left of a header, or of a file name that two partner files share."""
    patterns = [*_QUANTITY_PATTERNS.values(), _POPULATION, _SURVIVORS, *_QUALIFIERS.values()]
    return re.sub(rf"{'|'.join(patterns)}|\s", "", words(text))


def sexes_of(labels: Iterable[str], codes: Mapping[str, object] | None = None) -> dict[str, str]:
    """The sex that each label of one column stands for, or ``""``. M beside H is a woman."""
    keys = {label: key(label) for label in labels}
    present = set(keys.values())
    known = SEX_WORDS | (_INITIALS if present & {"m", "f"} else {})
    if "h" in present and "f" not in present:
        known["m"] = "female"
    known |= {key(code): sex for sex, code in (codes or {}).items()}
    return {label: known.get(name, "") for label, name in keys.items()}


def sexes_in(text: str) -> set[str]:
    """The sexes that a text names in words. A mere "total" may be any total, and names none."""
    spoken = words(text).replace("isle of man", "")
    both = BOTH_SEXES.search(spoken) or "unisex" in spoken
    found = {word for word in spoken.split() if len(word) > 2 and word in SEX_WORDS}
    if both or any(SEX_WORDS[word] != "total" and word not in _EVERYDAY for word in found):
        found -= _EVERYDAY  # beside "Females", "Man." is Manitoba
    named = {SEX_WORDS[word] for word in found}
    named = named | {"total"} if both else named - {"total"}
    return named | {SEX_WORDS[letter] for letter in re.findall(r"\b([fmb])ltper\b", spoken)}


def sex_in(texts: Iterable[str]) -> str | None:
    """The sex of the first text that names exactly one."""
    return next((named.pop() for named in map(sexes_in, texts) if len(named) == 1), None)


def scale_in(text: str) -> str | None:
    """The words, such as ``per 1,000``, by which a title or header admits to a scale."""
    found = _PER.search(text.replace("_", " "))
    return found[0] if found else None


def multiple_in(texts: Iterable[str]) -> int:
    """1000 if one of the texts says that counts are in thousands; likewise for millions."""
    said = [fold(text).strip() for text in texts]
    return next(
        (size for size, mark in _MULTIPLES.items() if any(re.search(mark, text) for text in said)),
        1,
    )
