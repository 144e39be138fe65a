"""Margins: how much prediction error the barriers allow for."""
