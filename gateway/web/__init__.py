"""The console, its JSON API, and the reports that share its pages."""
