using LabelFs.Policy;

namespace LabelFs.Daemon;

/// <summary>Tells the administrator of faults that no user is told the cause of.</summary>
internal static class DaemonLog
{
    private static string? s_last;

    /// <summary>A fault that repeats is written once, so that it cannot fill the disk.</summary>
    public static void Write(string message)
    {
        if (Interlocked.Exchange(ref s_last, message) == message)
        {
            return;
        }
        try
        {
            Console.Error.WriteLine($"{DateTimeOffset.Now:yyyy-MM-dd HH:mm:ss} labelfs: {FileText.Escape(message)}");
        }
        catch (IOException)
        {
            // The disk that is full may be the log's.
        }
    }
}
