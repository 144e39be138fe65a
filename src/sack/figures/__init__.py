"""The figures and tables. They read result files and run nothing. `registry` lists them and `render` writes them."""
