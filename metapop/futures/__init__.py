"""One past, one closed loop and one search, for every question that looks ahead."""
