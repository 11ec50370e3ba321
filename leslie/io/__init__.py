"""Files in and out: NetCDF cubes and other people's tables. No model lives here."""
