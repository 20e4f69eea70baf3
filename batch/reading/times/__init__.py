"""From a sheet's dates and clock times to the start of each interval in UTC."""
