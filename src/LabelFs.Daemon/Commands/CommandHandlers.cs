namespace LabelFs.Daemon;

/// <summary>Every group of control requests.</summary>
internal static class CommandHandlers
{
    public static void MapAll(CommandMap map)
    {
        CheckHandlers.Map(map);
        JobHandlers.Map(map);
        LabelHandlers.Map(map);
        PolicyHandlers.Map(map);
        UserHandlers.Map(map);
    }
}
