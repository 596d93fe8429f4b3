"""The workbench: a server on loopback that holds a plan, and a page that shows it on a map."""
