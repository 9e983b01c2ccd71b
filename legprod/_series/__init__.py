"""`LegendreSeries` and the public functions: arguments, domains, printing, files."""
