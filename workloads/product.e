# The same matrix product, by rows and by columns. An array is stored column by
# column, and each column of a is as long as one page of 4 KiB.
define ROWS 1024
define INNER 32
define COLUMNS 2

procedure
real a(ROWS, INNER), b(INNER, COLUMNS), c(ROWS, COLUMNS), d(ROWS, COLUMNS)
integer i, j, k, differences

do k = 1, INNER
	{
	do i = 1, ROWS
		a(i,k) = mod(i + k, 7)
	do j = 1, COLUMNS
		b(k,j) = mod(k*j, 5)
	}

# By rows: the inner loop goes along a row of a.
do j = 1, COLUMNS
	do i = 1, ROWS
		do k = 1, INNER
			c(i,j) += a(i,k) * b(k,j)	# by rows

# By columns: the inner loop goes down a column of a.
do j = 1, COLUMNS
	do k = 1, INNER
		do i = 1, ROWS
			d(i,j) += a(i,k) * b(k,j)	# by columns

differences = 0
do j = 1, COLUMNS
	do i = 1, ROWS
		if(c(i,j) ~= d(i,j)) differences += 1
write(, "last element", c(ROWS, COLUMNS):f(8,1), ", differences", differences:i(3))
end
