"""ERA5 wind in every form that the Copernicus Climate Data Store has delivered."""
