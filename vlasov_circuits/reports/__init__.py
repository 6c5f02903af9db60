"""Tables, plots, diagrams and files."""
