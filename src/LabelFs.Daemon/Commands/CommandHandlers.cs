namespace LabelFs.Daemon;

/// <summary>Every group of control requests.</summary>
internal static class CommandHandlers
{
    public static void MapAll(CommandMap map)
    {
        BackupHandlers.Map(map);
        CheckHandlers.Map(map);
        AcdHandlers.Map(map);
        ImportHandlers.Map(map);
        JobHandlers.Map(map);
        LabelHandlers.Map(map);
        OutputHandlers.Map(map);
        LockwordHandlers.Map(map);
        AuditHandlers.Map(map);
        WhyHandlers.Map(map);
        PolicyHandlers.Map(map);
        RoleHandlers.Map(map);
        ProgramHandlers.Map(map);
        QueueHandlers.Map(map);
        RunHandlers.Map(map);
        UserHandlers.Map(map);
    }
}
