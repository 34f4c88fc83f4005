"""From links to rates: the path loss, fading, transmit power, half duplex and SINR."""
