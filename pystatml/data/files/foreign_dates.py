"""The dates, times and durations of SPSS and SAS, which only their display formats mark as such."""

from __future__ import annotations

import re

import numpy as np

from pystatml.data.files.dates import clock_variable, duration_variable
from pystatml.data.files.imported import numeric_variable
from pystatml.data.variable import Variable
from pystatml.numerics.arrays import Floats

_SECONDS_A_DAY = 86_400
_SPSS_ORIGIN = -137_775 * _SECONDS_A_DAY  # 14 October 1582
# A month, quarter or week is stored as a day in it. That day is kept, and shown as the period.
_DAY, _MONTH, _QUARTER, _WEEK, _YEAR = "%td", "%tdMon_CCYY", "%tdCCYY!qq", "%tdCCYY!www", "%tdCCYY"
_MOMENT, _DURATION = "moment", "duration"
_SPSS_FORMATS = {
    "[AEJS]?DATE": _DAY,
    "MOYR": _MONTH,
    "QYR": _QUARTER,
    "WKYR": _WEEK,
    "DATETIME|YMDHMS": _MOMENT,
    "[DM]?TIME": _DURATION,
}
_SAS_FORMATS = {
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|NLDATM\w*|EURDFDT"
    r"|(E|B|IS)8601(D[NTXZ]|LX)": _MOMENT,
    r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|NLTIM\w*|(E|B|IS)8601(T[MXZ]|LZ)": _DURATION,
    "MONYY|YYMON|(MMYY|YYMM)[CDNPS]?|EURDFMY": _MONTH,
    "YYQR?[CDNPS]?": _QUARTER,
    "YYWEEK[UVW]": _WEEK,
    "YEAR": _YEAR,
    r"DATE|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|(WEEK|WORD)DAT[EX]|WEEK(DAY|[UVW])|DAY|DOWNAME|MONNAME"
    r"|MONTH|QTRR?|JUL(DAY|IAN)|MINGUO|NENGO|NLDATE\w*|EURDF\w+|(E|B|IS)8601DA": _DAY,
}
_WIDTH = re.compile(r"\d*(\.\d*)?$")


def spss_variable(values: Floats, format: str, name: str, notes: list[str]) -> Variable:
    """SPSS counts everything in seconds."""
    meaning = _meaning(format, _SPSS_FORMATS)
    if meaning and meaning != _DURATION:
        values = values + _SPSS_ORIGIN
    is_day = meaning.startswith("%")
    return _variable(values / _SECONDS_A_DAY if is_day else values, meaning, name, notes)


def sas_variable(values: Floats, format: str, name: str, notes: list[str]) -> Variable:
    """SAS counts from 1960, as Stata does: dates in days, and times in seconds."""
    return _variable(values, _meaning(format, _SAS_FORMATS), name, notes)


def _meaning(format: str, meanings: dict[str, str]) -> str:
    word = _WIDTH.sub("", format.strip().upper())
    return next((meaning for names, meaning in meanings.items() if re.fullmatch(names, word)), "")


def _variable(values: Floats, meaning: str, name: str, notes: list[str]) -> Variable:
    if meaning == _MOMENT:
        return clock_variable(np.rint(1000 * values))
    if meaning == _DURATION:
        return duration_variable(np.rint(1000 * values), name, notes)
    if meaning:
        return numeric_variable(np.floor(values)).described(format=meaning)
    return numeric_variable(values)
