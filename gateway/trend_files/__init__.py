"""Reads trends as PLCs, historians and spreadsheets export them."""

from gateway.trend_files.errors import TrendFileError
from gateway.trend_files.options import ReadOptions
from gateway.trend_files.reader import TrendFile, read_trend

__all__ = ["ReadOptions", "TrendFile", "TrendFileError", "read_trend"]
