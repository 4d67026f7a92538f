export const BSD_SAMPLES = {};

/** Other forms of the same formats, each as a format's name and a text. */
export const BSD_FORMS = [];
