// The few procedures, in Fortran, that a translation may need. Its module holds only those that it calls.

import type { FortranLine } from './lines.ts';

export const INPUT_LINE_TYPE: FortranLine[] = [
  'type input_line',
  ['integer :: unit, column, status', 'character(:), allocatable :: text, field'],
  'end type input_line',
];

export const SUPPORT = {
  open_unit: `
    ! Opens a unit as a scratch file, unless it is open. One that is at its start may change its form to be written.
    subroutine open_unit(unit, form, writing)
      integer, intent(in) :: unit
      character(*), intent(in) :: form
      logical, intent(in) :: writing
      character(11) :: present_form
      logical :: is_open
      integer :: status
      intrinsic :: ftell
      if (unit <= 0 .or. unit == 5 .or. unit == 6) return
      inquire (unit, opened=is_open, form=present_form)
      if (is_open) then
        if (.not. writing .or. (present_form == 'FORMATTED' .eqv. form == 'formatted')) return
        if (ftell(unit) > 0) return
        close (unit)
      end if
      open (unit, status='scratch', form=form, iostat=status)
    end subroutine open_unit`,
  as_edit: `
    ! Gives the edit descriptor that prints this text, and a comma.
    function as_edit(text) result(edit)
      character(*), intent(in) :: text
      character(:), allocatable :: edit
      integer :: i
      edit = '"'
      do i = 1, len(text)
        edit = edit // text(i:i)
        if (text(i:i) == '"') edit = edit // '"'
      end do
      edit = edit // '",'
    end function as_edit`,
  next_line: `
    ! Reads a whole record, unless the statement has already failed.
    subroutine next_line(line)
      type(input_line), intent(inout) :: line
      character(256) :: part
      integer :: length
      if (line%status /= 0) return
      line%text = ''
      line%column = 1
      do while (line%status == 0)
        length = 0
        read (line%unit, '(a)', advance='no', size=length, iostat=line%status) part
        line%text = line%text // part(:length)
      end do
      if (is_iostat_eor(line%status) .or. len(line%text) > 0) line%status = 0
    end subroutine next_line`,
  next_field: `
    ! Takes the next field of the record, and says whether to read it. A comma ends a number early.
    logical function next_field(line, width, is_number)
      type(input_line), intent(inout) :: line
      integer, intent(in) :: width
      logical, intent(in) :: is_number
      integer :: comma
      next_field = line%status == 0
      if (.not. next_field) return
      line%field = line%text(line%column:min(line%column + width - 1, len(line%text)))
      comma = merge(index(line%field, ','), 0, is_number)
      line%column = line%column + merge(comma, width, comma > 0)
      if (comma > 0) line%field = line%field(:comma - 1)
      if (len(line%field) == 0) line%field = ' '
    end function next_field`,
};

export type SupportName = keyof typeof SUPPORT;

export const supportLines = (name: SupportName): FortranLine[] =>
  SUPPORT[name].split('\n').map((line) => ({ verbatim: line.slice(2) }));
