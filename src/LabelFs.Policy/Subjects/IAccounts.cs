namespace LabelFs.Policy;

/// <summary>The host's user and group names. Lookups may be slow, so no lock is held across one.</summary>
public interface IAccounts
{
    /// <summary>Knows no names, so ids are read and written as numbers: the stored form.</summary>
    static IAccounts Numeric { get; } = new Nameless();

    uint? FindUser(string name);

    uint? FindGroup(string name);

    string? UserName(uint uid);

    string? GroupName(uint gid);

    private sealed class Nameless : IAccounts
    {
        public uint? FindUser(string name) => null;

        public uint? FindGroup(string name) => null;

        public string? UserName(uint uid) => null;

        public string? GroupName(uint gid) => null;
    }
}
