namespace LabelFs.Store;

/// <summary>Records what root does to a store while no daemon serves it.</summary>
internal static class StoreEvents
{
    public const string Repair = "repair";

    public static void Record(TrailWriter trail, in TrailRecord record) =>
        trail.Append(record with { Pid = Environment.ProcessId, Time = TrailRow.Microseconds(DateTimeOffset.UtcNow) });
}
