"""What we store on a network: the settings, their columns and the file format."""
