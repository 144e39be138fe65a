"""Logs that are rows and columns: delimited text, and Excel, Parquet, MATLAB and LabVIEW files."""
