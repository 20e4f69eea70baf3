"""What a trading desk needs beside the topics: the archive, and being told of alerts."""
