"""The default model of load: its experts, their mixture, and the corrections that follow."""
