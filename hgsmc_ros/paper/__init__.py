"""The experiments of the paper by Shivam, Kumari and Fontes, run again."""
