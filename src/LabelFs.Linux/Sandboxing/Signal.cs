namespace LabelFs.Linux;

public enum Signal
{
    None = 0,
    HangUp = 1,
    Interrupt = 2,
    Quit = 3,
    Kill = 9,
    User1 = 10,
    User2 = 12,
    Alarm = 14,
    Terminate = 15,
    Continue = 18,
    Stop = 19,
    TerminalStop = 20,
    WindowChange = 28,
}

public static class Signals
{
    public static Errno SendTo(this Signal signal, int pid) => Libc.Result(Libc.kill(pid, (int)signal));

    public static Errno SendToGroup(this Signal signal, int leader) => signal.SendTo(-leader);
}
