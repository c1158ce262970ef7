(* Returns a loop to automatic when the autotuner's heartbeat stops. IEC 61131-3 Structured Text.

   This code has never run on a PLC. The simulator has the same logic, and only that is tested.
   Try it on a loop where a mistake does no harm. It is no safety function.

   Call one instance for each loop, on every scan, ahead of the PID block:

       Watchdog(Heartbeat := TIC101_Heartbeat, InManual := TIC101.Mode = 0, Timeout := T#10s);
       IF Watchdog.ToAutomatic THEN TIC101.Mode := 1; END_IF;

   Name the heartbeat variable under the loop's `tags.heartbeat`, and let OPC UA clients write it.
   The autotuner changes it about once a second, or once a sample if that is slower, and sets it
   to 0 when it has done. Choose a timeout of at least five beats. *)

FUNCTION_BLOCK AutotunerWatchdog
VAR_IN_OUT
    Heartbeat : INT;            (* armed while it is not 0 *)
END_VAR
VAR_INPUT
    InManual : BOOL;
    Timeout : TIME := T#10s;
END_VAR
VAR_OUTPUT
    ToAutomatic : BOOL;         (* TRUE for one scan *)
END_VAR
VAR
    LastBeat : INT;
    Quiet : TON;
END_VAR

Quiet(IN := Heartbeat <> 0 AND Heartbeat = LastBeat, PT := Timeout);
LastBeat := Heartbeat;
ToAutomatic := Quiet.Q AND InManual;
IF Quiet.Q THEN
    Heartbeat := 0;             (* act once: an operator may then take the loop to manual *)
END_IF;

END_FUNCTION_BLOCK
