"""The Vlasov equation itself, solved along its characteristics. It shares no discretisation with a scheme."""
