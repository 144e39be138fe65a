"""The audit notebook and the HTML report. Their templates are in workflow/notebooks and workflow/report."""
