using LabelFs.Policy;

namespace LabelFs.Daemon;

/// <summary>What a <see cref="Job"/> has besides when it is confined. Guarded by the volume's gate.</summary>
/// <param name="Starter">The standing job that started it.</param>
/// <param name="Command">Escaped by FileText.</param>
internal sealed record ConfinedJob(Job Starter, Confinement Terms, string Command)
{
    public Sandbox? Sandbox { get; set; }

    /// <summary>Why the daemon ended it, if it did.</summary>
    public string? EndReason { get; private set; }

    /// <summary>A program's own, and those lent for as long as the lender holds them.</summary>
    public PrivilegeSet Privileges => (Terms.Request.Program?.Privileges ?? PrivilegeSet.Empty)
        .Union(Terms.Request.Lent is { IsEmpty: false } lent ? lent.Except(lent.Except(Starter.CommandPrivileges)) : PrivilegeSet.Empty);

    public void End(string reason)
    {
        EndReason ??= reason;
        Sandbox?.Init.Kill();
    }
}
