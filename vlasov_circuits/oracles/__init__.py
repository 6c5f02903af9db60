"""The Vlasov oracles, initial states and block encodings."""
