"""What happens under this harvest and this climate? The model of Prowse (2023)."""
