"""The studies that are not one closed loop: replay of logs, the theorems, and the search for each method's options."""
