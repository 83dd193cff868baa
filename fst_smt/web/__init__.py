"""The translator's workbench: a JSON API over a session, its storage, and the page."""
