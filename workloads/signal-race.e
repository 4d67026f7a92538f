# The race in an unreliable signal. Run it with --signals v7 and with bsd43.
# The Seventh Edition resets a signal's action when it enters the handler, so a
# second signal kills the victim unless the handler has put itself back by then.
# BSD keeps the action, and holds the second signal until the handler returns.
define SIGINT 2

procedure
external interrupted
common(counts) integer caught
integer victim, status

signal(SIGINT, interrupted)
victim = fork()
if(victim == 0)
	{
	sleep(1)
	write(, "the victim caught", caught:i(2), " signals")
	stop
	}

sleep(0.1)
kill(victim, SIGINT)
sleep(0.02)
kill(victim, SIGINT)
wait(status)
if(status < 0) write(, "the victim was killed by signal", -status:i(2))
else write(, "the victim survived")
end

procedure interrupted(number)
integer number
external interrupted
common(counts) integer caught
caught += 1
sleep(0.05)	# It saves its work. This is the window.
signal(SIGINT, interrupted)
end
