"""What each product pays, as an array function of simulated zero bonds."""
