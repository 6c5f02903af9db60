"""Gate-level quantum circuits for the Vlasov simulation of cosmic neutrinos."""
