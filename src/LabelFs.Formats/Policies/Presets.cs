using LabelFs.Policy;

namespace LabelFs.Formats;

/// <summary>The built-in policies. Each is the same commented settings followed by its own names.</summary>
public static class Presets
{
    /// <summary>The first is the default.</summary>
    public static IReadOnlyList<string> Names { get; } = ["corporate", "government", "tlp"];

    /// <summary>The start of every policy that labelfs writes: the format, and the settings as comments.</summary>
    internal static string Settings => Resource("settings");

    public static string Text(string name)
    {
        string preset = Names.FirstOrDefault(known => known.Equals(name.Trim(), StringComparison.OrdinalIgnoreCase))
            ?? throw new InputException($"unknown preset {Spelling.Quote(name)}: {Spelling.Hint(name, Names)}");
        return $"{Settings}\n{Resource(preset)}";
    }

    private static string Resource(string name)
    {
        using var reader = new StreamReader(typeof(Presets).Assembly.GetManifestResourceStream($"{name}.toml")!);
        return reader.ReadToEnd();
    }
}
