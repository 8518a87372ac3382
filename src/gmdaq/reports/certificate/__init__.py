"""Certificates and blank datasheets. The modules here choose words and figures; `pages.typ` lays them out."""
