"""Pictures. Importing these modules imports matplotlib; no window or global state is used."""
