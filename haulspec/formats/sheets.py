"""Tables for spreadsheets, as the commands and the report use them."""

from haulspec.ir.exports.sheets import Cell, Sheet, csv_bytes, xlsx_bytes

__all__ = ["Cell", "Sheet", "csv_bytes", "xlsx_bytes"]
