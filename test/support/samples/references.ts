import { references } from './sample.ts';

export const REFERENCE_SAMPLES = {
  lackey: references('I  00401000,3', ' S 7ff000d38,8', ' L 00602000,4'),
  dinero: references('2 401000', '1 7ff000d38', '0 602000'),
  'read-write': references('00401000 R', '7ff00d38 W', '00602000 R'),
  'load-store': references('l 0x401000 1', 's 0x7ff000d38 1', 'l 0x602000 2'),
  pages: references('7', '8', '7', '1000', '8', '9'),
};

/** Other forms of the same formats, each as a format's name and a text. */
export const REFERENCE_FORMS = [];
