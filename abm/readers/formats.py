"""Files that are not tables, recognised so that a message can say what they are and what to do."""

import re
from pathlib import Path

_FROM_R = (
    "is R's binary format (.RData or .rds), which scomber does not read. Load it in R and export the tables: "
    'write.csv(as.data.frame(stock), "stock.csv") for an FLStock, or write.csv(ntable(fit), "n.csv") and '
    'write.csv(faytable(fit), "f.csv") for a SAM fit'
)
_FROM_STOCK_SYNTHESIS = (
    "is a Stock Synthesis file, which scomber does not read. In R, read the run with r4ss::SS_output, and save "
    "its numbers, F, M, weights and maturity at age with write.csv, as one table each by year and age"
)
ASSESSMENT_ADVICE = (_FROM_R, _FROM_STOCK_SYNTHESIS)
_BINARY = (
    (rb"RD[XAB][23]\n|[XB]\n\x00\x00\x00[\x02\x03]|A\n[23]\n\d{6}\n", _FROM_R),
    (
        rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ",
        "is compressed. Unpack it first. If R saved it, export its tables as CSV",
    ),
    (rb"\xd0\xcf\x11\xe0", "is an old .xls workbook or has a password. Save it as plain .xlsx or CSV"),
    (rb"PK\x03\x04.{26}mimetypeapplication/vnd.oasis", "is an OpenDocument file. Save it as .xlsx or CSV"),
    (rb"%PDF-", "is a PDF document. Copy its table into a spreadsheet, and save that as .xlsx or CSV"),
    (rb"PAR1\x15", "is a Parquet file. Save its table as CSV"),
)
_STOCK_SYNTHESIS = re.compile(
    r"\A\s*(#V3\.\d\d|#?SS-V3\.)|^\s*\d+\s+#_?\s?(styr|startyr)\b[\s\S]{0,400}#_?\s?n_?seas"
    r"|^#C (data|control|starter|forecast) file .{0,30}\b(SS|r4ss)",
    re.IGNORECASE | re.MULTILINE,
)


def unreadable_format(path: str | Path, content: bytes) -> str:
    """What to tell the user, if no command reads this kind of file; otherwise empty."""
    suffix = Path(path).suffix.lower()
    if suffix in (".rdata", ".rda", ".rds"):
        return _FROM_R
    if suffix in (".ss", ".sso", ".ss_new") or _STOCK_SYNTHESIS.search(content[:4000].decode("latin-1")):
        return _FROM_STOCK_SYNTHESIS
    return next((advice for start, advice in _BINARY if re.match(start, content, re.DOTALL)), "")


def is_asap_input(text: str) -> bool:
    return bool(re.match(r"\s*#+ *ASAP VERSION", text, re.IGNORECASE) or re.search(r"(?m)^ *-23456\b", text))


def is_r_text(text: str) -> bool:
    """Whether this is a list written by R's `dput`, as ASAP's .rdat output is."""
    code = re.sub(r"(?m)^\s*#.*", "", text[:4000])
    return bool(re.match(r"\s*([\w.]+\s*<-\s*)?(structure\(\s*)?list\(", code))
