"""From cells to times in UTC."""
