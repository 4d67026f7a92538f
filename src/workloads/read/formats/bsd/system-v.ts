// Solaris and AIX have a truss too, with other calls, flags and signals. Its logs are refused by name.

/** It names its errors, and says when a call sleeps. It puts tabs before a bare result. */
export const SYSTEM_V_TRUSS =
  /\)[ \t]{1,80}(?:Err#\d+ +E[A-Z]{2}|\(sleeping\.\.\.\)|argc = \d)|\)\t+= (?:\d+|0x[\dA-F]+)\r?$|Received signal #\d/m;
export const SYSTEM_V_REFUSAL =
  "this is the truss of Solaris or AIX, whose calls kreplay does not read; it reads FreeBSD's truss";
