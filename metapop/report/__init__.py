"""From simulated numbers to what people read: tables, figures and HTML."""
