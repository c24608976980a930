"""What administrators call the columns of a members' file, and what a header says of its unit."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from mortlib.data.reading.words.vocabulary import fold, words

#: Names that are as sure as mortlib's own.
SURE = {
    "sex": "gender",
    "amount": "pension annualpension yearlypension",
    "date_of_birth": "dob birthdate born",
    "spouse_date_of_birth": "spousedob spousebirthdate",
    "sum_assured": "suminsured",
    "died": "dead",
    "exposure": "exposures",
}
# Names that may mean something else, such as "Guarantee period" (from retirement?), are not here.
_USUAL = {
    "id": "memberid membernumber memberno membershipnumber membershipno memberref memberreference "
    "ref reference policynumber policyno policyid employeeid employeenumber",
    "age": "currentage memberage attainedage exactage",
    "sex": "membersex membergender",
    "date_of_birth": "birthday datebirth memberdob dateborn",
    "amount": "currentpension pensionamount totalpension memberpension memberspension annuity "
    "annualamount annualannuity annualbenefit",
    "frequency": "paymentfrequency payfrequency paymentsperyear freq",
    "escalation": "indexation escalationrate indexationrate pensionincrease pensionincreases "
    "pensionincreaserate increaserate increaseinpayment cola",
    "revaluation": "revaluationrate deferredrevaluation revaluationindeferment",
    "guarantee": "remainingguarantee guaranteeremaining",
    "retirement_age": "nra npa normalretirementage normalpensionage pensionage pensionableage "
    "ageatretirement retage",
    "retirement_date": "nrd normalretirementdate dateofretirement pensionstartdate",
    "deferral": "deferment deferralperiod deferredperiod yearstoretirement",
    "proportion_married": "percentmarried marriedpercent propmarried marriedproportion",
    "sum_assured": "faceamount",
    "status": "memberstatus membershipstatus",
    "died": "deceased",
    "death_date": "dateofdeath dod datedied",
    "entry_date": "dateofentry",
    "exit_date": "dateofexit dateofleaving",
}
_SPOUSES = ("spouse", "spouses", "partner", "partners", "dependant", "dependants", "dependent")
_OF_A_SPOUSE = {
    "spouse_age": "age",
    "spouse_date_of_birth": "dob dateofbirth birthdate",
    "spouse_sex": "sex gender",
    "spouse_fraction": "fraction percent percentage pct proportion share pensionpercent "
    "pensionfraction",
    "spouse_amount": "pension amount annuity benefit",
}
_IDENTIFYING = re.compile(
    rf"(?:member|members|employee|policy|policyholder|record|row|{'|'.join(_SPOUSES)})?"
    r"(?:(?:full|first|last|given|family|middle|sur|fore)?names?|initials?|title|id|identifier|no"
    r"|nr|number|ref|reference|index|key|email|(?:tele)?phone|nino|ssn"
    r"|(?:ni|nationalinsurance|socialsecurity|payroll|staff|membership)(?:no|number))|member|row"
)

MONEY = ("amount", "spouse_amount", "sum_assured", "deaths_amount", "exposure_amount")
_DURATIONS = ("guarantee", "deferral", "term", "cover_term")
CURRENCY = r"[£$€¥]|\b(?:gbp|eur|euros?|usd|chf|cad|aud|nzd|jpy|dkk|sek|nok|pln|zar|kr)\b"
_PER = r"(?:\bper |\ba |/ ?)"
#: What a header may say of money, with the multiple that makes it a year's whole amount.
_UNITS = {
    rf"{_PER}(?:calendar )?(?:month|mth)\b|\bp[./ ]?c?\.?m\b|^monthly\b": 12,
    rf"{_PER}(?:week|wk)\b|\bp[./ ]?w\b|^weekly\b": 52,
    rf"{_PER}quarter\b|^quarterly\b": 4,
    r"\b[kt](?:eur|gbp|usd|chf|dkk|sek|nok)\b|\bk\b|(?<![\d,.])(?:1[ ,.]?)?000s?\b(?![ ,.]?\d)"
    r"|\bthousands?\b": 1000,
}
_HARMLESS = (
    rf"{CURRENCY}|{_PER}(?:annum|year|yr)\b|\bp[./ ]?a\b|\b(?:annual|yearly|years?|yrs?|gross|in|of"
    r"|exact|current|optional|if any|[mf] ?/ ?[mf]|(?:fe)?male ?/ ?(?:fe)?male|y ?/ ?n|yes ?/ ?no"
    r"|(?:as )?at (?:the )?valuation(?: date)?|person|central|yyyy\W?mm\W?dd)\b"
)
_DAY_FIRST = {r"\bdd?\W?m{1,3}\W?y{2,4}\b": True, r"\bmm?\W?dd?\W?y{2,4}\b": False}
#: Words that surely change what a number means.
ANY_UNIT = re.compile(r"month|week|quarter|000|thousand|million|%")


@dataclass(frozen=True)
class Unit:
    """What a header's words say of its cells, and the ``rest`` of those words."""

    rest: str
    scale: float = 1
    #: The amounts are those of a month, a week or a quarter.
    periodic: bool = False
    percent: bool = False
    day_first: bool | None = None


def spelling(header: object) -> str:
    """A header's letters and digits, those in brackets too."""
    return re.sub(r"[\W_]+", "", fold(str(header)[:200]).replace("%", "percent"))


def usual_names(names: Collection[str]) -> dict[str, str]:
    """From each usual spelling to mortlib's name. These are guesses, and so yield to its own."""
    usual = {word: name for name, listed in _USUAL.items() for word in listed.split()}
    for name, listed in _OF_A_SPOUSE.items():
        for part in listed.split():
            for who in _SPOUSES:
                usual |= dict.fromkeys((who + part, part + who, f"{part}of{who}"), name)
    return {word: name for word, name in usual.items() if name in names}


def identifies(header: object) -> bool:
    """Whether a column plainly says only who the member is."""
    return bool(_IDENTIFYING.fullmatch(spelling(header)))


def unit_in(text: str, name: str) -> Unit:
    """Read the words of a header, or of its remark, as they would apply to the column ``name``."""
    rest = fold(text[:200]).replace("_", " ").strip()
    scale, periodic, day_first = 1.0, False, None
    for pattern, multiple in _UNITS.items() if name in MONEY else ():
        rest, found = re.subn(pattern, " ", rest)
        if found:
            scale, periodic = scale * multiple, periodic or multiple < 1000
    if name in _DURATIONS:
        rest, found = re.subn(r"\bmonths\b", " ", rest)
        scale = 1 / 12 if found else 1
    for pattern, order in _DAY_FIRST.items():
        rest, found = re.subn(pattern, " ", rest)
        day_first = order if found else day_first
    percent = 0
    if re.match("escalation|revaluation|proportion|spouse_(?:fraction|amount)", name):
        rest, percent = re.subn(r"%|\bper ?cent\b|\bpct\b", " ", rest)
    rest = words(re.sub(_HARMLESS, " ", rest).replace("%", " percent "))
    return Unit(rest, scale, periodic, bool(percent), day_first)


def states_a_unit(title: str) -> bool:
    """Whether a line of text says that money is not in whole yearly amounts."""
    return unit_in(f". {title}", "amount").scale != 1 or bool(
        re.search(r"\b(?:month|week)ly (?:pension|amount)|\bin millions", fold(title))
    )
