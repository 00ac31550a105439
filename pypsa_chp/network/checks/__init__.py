"""Refuse or warn of what would be solved wrongly."""
