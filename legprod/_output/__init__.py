"""Tables and files, as the reproduction and the command line write them."""
