"""The block base class and general-purpose blocks. No physics."""
