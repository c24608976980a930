"""Import paths of earlier releases, which readers' programs and notebooks still use."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

#: An old module and its home, or ``module:name`` for a name that went elsewhere than its module.
MOVED = {
    "actuarial.adjustment": "actuarial.funds.adjustment",
    "actuarial.arguments": "actuarial.engine.arguments",
    "actuarial.bases": "actuarial.engine.bases",
    "actuarial.benefits": "actuarial.engine.benefits",
    "actuarial.bond_study": "studies.swiss_re_bond.pricing",
    "actuarial.catastrophe_bond": "actuarial.contracts.catastrophe_bond",
    "actuarial.chance": "actuarial.funds.chance",
    "actuarial.closing": "forecast.closing",
    "actuarial.cohorts": "actuarial.engine.cohorts",
    "actuarial.dates": "data.records.dates",
    "actuarial.experience": "actuarial.funds.experience",
    "actuarial.exposures": "actuarial.funds.exposures",
    "actuarial.flags": "forecast.flags",
    "actuarial.large_files": "data.records.large_files",
    "actuarial.life_tables": "actuarial.contracts.life_tables",
    "actuarial.lifelines": "actuarial.engine.lifelines",
    "actuarial.longevity_bonds": "actuarial.contracts.longevity_bonds",
    "actuarial.members": "actuarial.funds.members",
    "actuarial.one_year": "actuarial.capital.one_year",
    "actuarial.portfolio": "actuarial.funds.portfolio",
    "actuarial.present_values": "actuarial.contracts.present_values",
    "actuarial.records": "data.records.table",
    "actuarial.revision": "models.revision",
    "actuarial.schedules": "actuarial.engine.schedules",
    "actuarial.shocks": "actuarial.engine.shocks",
    "actuarial.solvency": "studies.backtest.solvency",
    "actuarial.standard_formula": "actuarial.capital.standard_formula",
    "actuarial.wang": "actuarial.contracts.wang",
    "actuarial.yields": "actuarial.engine.yields",
    "book.batch": "book.executing.workers",
    "book.bond_tables": "studies.swiss_re_bond.tables",
    "book.cases": "book.simulated_populations",
    "book.chapters": "studies",
    "book.chapters.annuities": "studies.annuities.needs",
    "book.chapters.annuities:about_the_search": "studies._shared.glm_wording:about_the_search",
    "book.chapters.backtest": "studies.backtest.needs",
    "book.chapters.cbd_gh": "studies.cbd_gh.needs",
    "book.chapters.lee_carter": "studies.lee_carter.needs",
    "book.chapters.olivier_smith": "studies.olivier_smith.needs",
    "book.chapters.ou_levy_glm": "studies.ou_levy_glm.needs",
    "book.chapters.ou_levy_glm:which_deaths": "studies._shared.glm_wording:which_deaths",
    "book.chapters.renshaw_haberman": "studies.renshaw_haberman.needs",
    "book.chapters.swiss_re_bond": "studies.swiss_re_bond.needs",
    "book.execution": "book.executing.kernel",
    "book.jobs": "book.executing.job",
    "book.law_tables": "studies._shared.law_tables",
    "book.page": "page",
    "book.parameters": "book.executing.parameters",
    "book.recorded": "studies._shared.recorded",
    "book.run": "book.rerun.command",
    "book.run_pages": "book.rerun.pages",
    "book.runs": "book.rerun.planning",
    "book.scorecard": "studies.scorecard.parts",
    "book.tables": "page.tables",
    "book.window": "studies._shared.window",
    "book.wording": "page.wording",
    "data.reading.pristine": "data.reading.publishers.hmd",
    "laws.bessel": "laws.gh.bessel",
    "laws.correlations": "laws.copulas.correlations",
    "laws.gh_fit": "laws.gh.fit",
    "laws.gh_likelihood": "laws.gh.likelihood",
    "laws.gh_posterior": "laws.gh.posterior",
    "laws.gh_shapes": "laws.gh.shapes",
    "laws.gh_verdict": "laws.gh.verdict",
    "laws.gig": "laws.gh.gig",
    "laws.hyperbolic": "laws.gh.law",
    "laws.jd_fit": "laws.jd.fit",
    "laws.jump_diffusion": "laws.jd.law",
    "laws.spike": "laws.gh.spike",
    "laws.tail_table": "laws.gh.tail_table",
    "models.apc.diagnostics": "studies._shared.error_tests",
    "models.apc.passes": "studies.renshaw_haberman.passes",
    "models.apc.path_errors": "studies._shared.path_errors",
    "models.backtesting": "forecast.backtesting",
    "models.backtesting.measures": "forecast.backtesting.measures",
    "models.backtesting.results": "forecast.backtesting.results",
    "models.backtesting.rolling": "forecast.backtesting.rolling",
    "models.backtesting.study": "studies.backtest.design",
    "models.bootstrap": "models.period.bootstrap",
    "models.cbd": "models.apc.cbd",
    "models.cbd_study": "studies.cbd_gh.steps",
    "models.cohort_models": "models.apc.cohort_models",
    "models.forecast": "forecast.paths",
    "models.intervals": "forecast.intervals",
    "models.jump_likelihood": "dynamics.jump_likelihood",
    "models.jump_walk": "dynamics.jump_walk",
    "models.lee_carter": "models.apc.lee_carter",
    "models.naive": "models.period.naive",
    "models.period_model": "models.period.model",
    "models.projection": "models.period.projection",
    "models.random_walk": "dynamics.random_walk",
    "models.renshaw_haberman": "models.apc.renshaw_haberman",
    "plots.annuities": "studies.annuities.figures",
    "plots.backtests": "studies.backtest.figures",
    "plots.bond": "studies.swiss_re_bond.figures",
    "plots.cbd": "studies.cbd_gh.figures",
    "plots.dependence": "studies.olivier_smith.figures",
    "plots.glm": "studies._shared.glm_figures",
    "replication.annuities": "studies.annuities.replication",
    "replication.backtest": "studies.backtest.replication",
    "replication.backtest_record": "studies.backtest.record",
    "replication.cbd_gh": "studies.cbd_gh.replication",
    "replication.command": "studies._replicating.command",
    "replication.law_figures": "studies._replicating.law_figures",
    "replication.lee_carter": "studies.lee_carter.replication",
    "replication.olivier_smith": "studies.olivier_smith.replication",
    "replication.ou_levy_glm": "studies.ou_levy_glm.replication",
    "replication.renshaw_haberman": "studies.renshaw_haberman.replication",
    "replication.swiss_re_bond": "studies.swiss_re_bond.replication",
    "replication.thesis_glm": "studies._replicating.thesis_glm",
}


class _MovedModules(MetaPathFinder, Loader):
    """Serve a module that is gone as one whose names are looked up where they live."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "mortlib" or old not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=any(key.startswith(f"{old}.") for key in MOVED))

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix("mortlib.")
        home = import_module(f"mortlib.{MOVED[old]}")
        names = {name: value for name, value in vars(home).items() if not name.startswith("__")}
        for key, place in MOVED.items():
            if key.startswith(f"{old}:"):
                elsewhere, _, name = place.partition(":")
                names[key.partition(":")[2]] = getattr(import_module(f"mortlib.{elsewhere}"), name)
        vars(module).update(names)


def serve_moved_modules() -> None:
    """Go first, so that a folder of stale bytecode is not taken for the old package."""
    sys.meta_path.insert(0, _MovedModules())
